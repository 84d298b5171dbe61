"""The control law of `by-wire` mode: the pedal asks for clamp load, and anti-stall limits it."""

from firmware_model.anti_stall import bearable_cnm, road_margin_rpm
from firmware_model.auto import stay_open
from firmware_model.calibration import CURVE_POINTS, Calibration, travel_for, travel_for_torque
from firmware_model.integers import firmware, scale
from firmware_model.state import Controller


@firmware
def control_by_wire(ecu: Controller, cal: Calibration) -> None:
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    stay_open(ecu, cal)
    if inputs.pedal >= cal.pedal_touch:
        clear = max(cal.open_um - est.touch_um, 0)
        lifted = scale(clear, 2 * (inputs.pedal - cal.pedal_touch), 1000 - cal.pedal_touch)
        law.target_um = est.touch_um + min(lifted, clear)
    elif inputs.pedal <= cal.pedal_closed:
        law.target_um = 0
    else:
        full, span = cal.curve_load_n[CURVE_POINTS - 1], cal.pedal_touch - cal.pedal_closed
        load = scale(full, cal.pedal_touch - inputs.pedal, span)
        law.target_um = est.touch_um - travel_for(cal, load)

    if inputs.gear == 0 or est.stalled or road_margin_rpm(ecu, cal) >= 0:
        return
    bearable = bearable_cnm(ecu, cal)
    least = cal.open_um
    if bearable > 0:
        spare = bearable - est.bias_cnm
        least = est.touch_um - travel_for_torque(cal, spare) + travel_for_torque(cal, -spare)
    law.target_um = max(law.target_um, least)
