"""The left foot: it feels the torque that the clutch can carry, and moves until that is right."""

from plant.assembly import Parts
from plant.driver.feel import engine_kgm2, engine_rad_s, full_load_nm, geared_rad_s
from plant.kernel import clip, kernel, rare

FEEL_HZ = 5.0  # rate at which the clutch's torque is brought to what is wanted
REVS_HZ = 4.0  # and the engine to its speed
PRESS_S, RELEASE_S = 0.12, 0.8  # for the whole of the clamp load
IN_STEP_RAD_S = 2.0
SYNC_SHARE = 0.15  # of full load: the least torque with which slip is taken up on the move


class Foot:
    full_nm: float  # what the closed clutch carries
    slips_itself: bool  # a centrifugal clutch or a converter launches the car, not the foot
    closes_rad_s: float  # then the foot only keeps the clutch open below this speed
    engagement: float


@kernel
def _to_reach_nm(car: Parts, speed: float) -> float:
    return engine_kgm2(car) * REVS_HZ * (speed - engine_rad_s(car))


@rare
def work_clutch(foot: Foot, car: Parts, lever: int, wanted_nm: float, period_s: float) -> float:
    """For `wanted_nm` through the clutch. Returns the torque to ask of the engine."""
    engine, idle = engine_rad_s(car), car.engine[0].idle_rad_s
    clutch = car.shared.chain.frictions[car.clutch_unit[0].switch.friction]
    geared = geared_rad_s(car, lever)
    carried = clutch.kinetic_nm + clutch.drag_nms * abs(clutch.slip_rad_s)
    gaining = car.body[0].felt.filtered_m_s2 / car.body[0].given.wheel_radius_m
    soon = geared + 0.3 * gaining * car.gearbox[0].ratios[lever + 1]
    too_slow = soon < idle and (wanted_nm <= 0.0 or engine < 0.75 * idle)
    too_slow = abs(soon) < foot.closes_rad_s if foot.slips_itself else too_slow
    if lever == 0 or lever != car.gearbox[0].gear or car.engine[0].stalled or too_slow:
        foot.engagement = max(foot.engagement - period_s / PRESS_S, 0.0)
        if foot.slips_itself and lever == car.gearbox[0].gear:
            return wanted_nm
        return _to_reach_nm(car, geared if geared > idle else 0.0)
    if foot.slips_itself or (abs(engine - geared) < IN_STEP_RAD_S and soon > 0.95 * idle):
        foot.engagement = min(foot.engagement + period_s / RELEASE_S, 1.0)
        return wanted_nm

    full = full_load_nm(car.engine[0], engine)
    torque = min(abs(wanted_nm), 0.9 * full)
    if geared > idle:
        torque = max(torque, SYNC_SHARE * full)
    if engine > geared:  # no more than the engine can bear
        given = car.engine[0].combustion_nm - car.engine[0].drag_nm
        torque = clip(given - 2.0 * _to_reach_nm(car, 0.9 * idle), 0.0, torque)
    moved = FEEL_HZ * period_s * (torque - carried) / foot.full_nm
    foot.engagement = clip(foot.engagement + moved, 1e-4, 1.0)
    if engine < geared:
        return _to_reach_nm(car, geared) + min(wanted_nm, 0.0)
    launch = idle * (1.15 + 0.8 * wanted_nm / max(full, wanted_nm, 1.0)) if wanted_nm > 0.0 else 0.0
    return max(carried, torque) + _to_reach_nm(car, max(launch, 0.95 * geared))
