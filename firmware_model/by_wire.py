"""The control law of `by-wire` mode: the pedal asks for clamp load, and anti-stall limits it."""

from firmware_model.anti_stall import bearable_cnm, road_margin_rpm
from firmware_model.auto import stay_open
from firmware_model.calibration import CURVE_POINTS, Calibration, travel_for
from firmware_model.estimate import position_for
from firmware_model.integers import CRPM, firmware, scale
from firmware_model.state import Controller


@firmware
def control_by_wire(ecu: Controller, cal: Calibration) -> None:
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    stay_open(ecu, cal)
    # Until the touch point is found, the pedal assumes a new lining and anti-stall a worn one.
    touch = est.touch_um if est.touch_found else min(cal.touch_new_um, est.touch_um)
    if inputs.pedal >= cal.pedal_touch:
        clear = max(cal.open_um - touch, 0)
        lifted = scale(clear, 2 * (inputs.pedal - cal.pedal_touch), 1000 - cal.pedal_touch)
        law.target_um = touch + min(lifted, clear)
    elif inputs.pedal <= cal.pedal_closed:
        law.target_um = 0
    else:
        full, span = cal.curve_load_n[CURVE_POINTS - 1], cal.pedal_touch - cal.pedal_closed
        load = scale(full, cal.pedal_touch - inputs.pedal, span)
        law.target_um = touch - travel_for(cal, load)

    # A snatch winds up the shafts, and can swing the engine as far below the disc as it was above.
    swing_rpm = max(inputs.engine_crpm - est.road_crpm, 0) // CRPM
    if inputs.gear == 0 or est.stalled or road_margin_rpm(ecu, cal) >= swing_rpm:
        return
    bearable = bearable_cnm(ecu, cal)
    least = position_for(est, cal, bearable) if bearable > 0 else cal.open_um
    law.target_um = max(law.target_um, least)
