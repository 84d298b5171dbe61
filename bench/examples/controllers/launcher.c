/* A controller in C99 that launches the car; its first lines say how to build it */

/*     clutchbench examples clutchbench_controller.h > clutchbench_controller.h
 *     clutchbench examples clutchbench.dbc > clutchbench.dbc
 *     python -m cantools generate_c_source clutchbench.dbc
 *     cc -std=c99 -O2 -shared -fPIC -fvisibility=hidden launcher.c clutchbench.c -o launcher.so
 *     clutchbench run launch --controller launcher.so
 *
 * It is a starting point. It takes the lining to be new, and neither creeps nor holds a hill. */

#include <stdbool.h>

#include "clutchbench.h" /* the codec, from cantools */
#include "clutchbench_controller.h"

#define RAD_S 0.10472f /* in one rpm */
#define CURVE_POINTS 17
#define GEAR_SLOTS 14 /* by gear + 1 */
#define NO_TORQUE_MAX 524287
#define NO_TORQUE_MIN (-524288)
#define STATE(name) CLUTCHBENCH_CONTROLLER_STATUS_STATE_##name##_CHOICE
#define FAULT(name) CLUTCHBENCH_CONTROLLER_STATUS_ACTIVE_FAULT_##name##_CHOICE

enum { SPEEDS, POWERTRAIN, DRIVER, ACTUATOR, INPUTS };

typedef struct {
    int32_t period_ms, request_period_ms, status_period_ms, timeout_ms, top_gear;
    int32_t open_um, stroke_um, pedal_touch, torque_unm_per_n, engine_kgcm2, creep_cnm;
    int32_t idle_rpm, launch_base_rpm, speed_gain_hz, slip_gain_hz, landing_rpm_s;
    int32_t anti_stall_rpm, anti_stall_gain_hz, lock_rpm, unlock_rpm;
    int32_t curve_travel_um[CURVE_POINTS], curve_load_n[CURVE_POINTS];
    int32_t driven_kgcm2[GEAR_SLOTS], ramp_cnm_s[GEAR_SLOTS];
} calibration_t;

typedef struct {
    calibration_t cal;
    struct clutchbench_speeds_t speeds;
    struct clutchbench_powertrain_t powertrain;
    struct clutchbench_driver_input_t driver;
    struct clutchbench_actuator_status_t actuator;
    int32_t age_ms[INPUTS];
    uint8_t seen[INPUTS]; /* the last counter, plus one; 0 before any */
    struct clutchbench_clutch_command_t command;
    struct clutchbench_engine_request_t request;
    struct clutchbench_controller_status_t status;
    uint32_t time_ms;
    float torque_nm; /* asked of the clutch */
} ecu_t;

const clutchbench_description clutchbench_controller = {
    CLUTCHBENCH_INTERFACE_VERSION, sizeof(ecu_t), 0};

static float lesser(float a, float b) { return a < b ? a : b; }
static float greater(float a, float b) { return a > b ? a : b; }

static bool is_new(ecu_t *ecu, int input, const clutchbench_frame *frame)
{
    uint8_t seen = (uint8_t)((frame->data[1] & 0x0F) + 1);
    if (frame->data[0] != clutchbench_crc(frame) || seen == ecu->seen[input]) return false;
    ecu->seen[input] = seen;
    ecu->age_ms[input] = 0;
    return true;
}

static void take(ecu_t *ecu, const clutchbench_frame *f)
{
    if (f->id == CLUTCHBENCH_SPEEDS_FRAME_ID && is_new(ecu, SPEEDS, f))
        clutchbench_speeds_unpack(&ecu->speeds, f->data, f->length);
    if (f->id == CLUTCHBENCH_POWERTRAIN_FRAME_ID && is_new(ecu, POWERTRAIN, f))
        clutchbench_powertrain_unpack(&ecu->powertrain, f->data, f->length);
    if (f->id == CLUTCHBENCH_DRIVER_INPUT_FRAME_ID && is_new(ecu, DRIVER, f))
        clutchbench_driver_input_unpack(&ecu->driver, f->data, f->length);
    if (f->id == CLUTCHBENCH_ACTUATOR_STATUS_FRAME_ID && is_new(ecu, ACTUATOR, f))
        clutchbench_actuator_status_unpack(&ecu->actuator, f->data, f->length);
}

static void seal(clutchbench_frame *frame, uint32_t id, uint8_t *counter)
{
    frame->id = id;
    frame->length = 8;
    frame->data[0] = clutchbench_crc(frame);
    *counter = (uint8_t)((*counter + 1) % 15);
}

/* A sensor that has no value sends its largest raw value. */
static bool lacks_a_value(const ecu_t *ecu)
{
    return ecu->speeds.engine_speed == UINT16_MAX || ecu->speeds.disc_speed == UINT16_MAX ||
           ecu->driver.throttle == 1023 || ecu->actuator.position == 131071;
}

static void open_clutch(ecu_t *ecu, uint8_t state)
{
    ecu->torque_nm = 0;
    ecu->command.target_position = ecu->cal.open_um;
    ecu->request.torque_max = NO_TORQUE_MAX;
    ecu->status.state = state;
    ecu->status.locked = 0;
}

static int32_t travel_um(const calibration_t *cal, float torque_nm)
{
    const int32_t *load = cal->curve_load_n, *travel = cal->curve_travel_um;
    float load_n = torque_nm * 1e6f / cal->torque_unm_per_n;
    for (int i = 1; i < CURVE_POINTS; i++) {
        if (load_n < load[i]) {
            float share = (load_n - load[i - 1]) / greater(load[i] - load[i - 1], 1);
            return travel[i - 1] + (int32_t)(share * (travel[i] - travel[i - 1]));
        }
    }
    return travel[CURVE_POINTS - 1];
}

static void control(ecu_t *ecu)
{
    const calibration_t *cal = &ecu->cal;
    float engine = (float)clutchbench_speeds_engine_speed_decode(ecu->speeds.engine_speed);
    float disc = (float)clutchbench_speeds_disc_speed_decode(ecu->speeds.disc_speed);
    int gear = ecu->powertrain.gear;
    bool in_gear = gear >= -1 && gear <= cal->top_gear && gear && gear == ecu->driver.gear_lever;
    if (!in_gear || !(ecu->driver.throttle > 20 || disc > 1.2f * cal->idle_rpm)) {
        open_clutch(ecu, STATE(OPEN));
        return;
    }
    float slip = engine - disc;
    bool locked = greater(slip, -slip) < (ecu->status.locked ? cal->unlock_rpm : cal->lock_rpm);

    /* The clutch takes the share of the driver's torque that it would carry if it were locked,
     * at a comfortable rate, and never so much that the engine stalls. */
    float engine_kgm2 = cal->engine_kgcm2 / 1e4f, car_kgm2 = cal->driven_kgcm2[gear + 1] / 1e4f;
    float demand = ecu->powertrain.demand_torque / 100.0f;
    float share = greater(demand * car_kgm2 / (car_kgm2 + engine_kgm2), cal->creep_cnm / 100.0f);
    float full = cal->curve_load_n[CURVE_POINTS - 1] * (cal->torque_unm_per_n / 1e6f);
    float step = cal->ramp_cnm_s[gear + 1] / 1e5f * cal->period_ms, last = ecu->torque_nm;
    float torque = lesser(greater(locked ? full : share, last - step), last + step);
    int32_t touch_um = cal->stroke_um * cal->pedal_touch / 1000;
    if (ecu->actuator.position > touch_um + 100) torque = 0; /* it is still on its way */
    float spare = cal->anti_stall_gain_hz * (engine - cal->anti_stall_rpm) * RAD_S;
    ecu->torque_nm = torque = greater(lesser(torque, demand + engine_kgm2 * spare), 0);

    /* The engine is led to the launch speed, and then closes on the disc ever more gently. */
    float launch = cal->speed_gain_hz * (cal->idle_rpm + cal->launch_base_rpm - engine) * RAD_S;
    float closing = (cal->slip_gain_hz * slip + cal->landing_rpm_s) * RAD_S;
    float most_nm = torque + engine_kgm2 * greater(launch, torque / car_kgm2 - closing);
    ecu->command.target_position = touch_um - travel_um(cal, torque);
    ecu->request.torque_max = (int32_t)greater(lesser(100 * most_nm, NO_TORQUE_MAX), NO_TORQUE_MIN);
    ecu->status.state = locked ? STATE(LOCKED) : STATE(SLIP);
    ecu->status.locked = locked;
}

static bool copy(const clutchbench_value *all, const char *name, void *to, size_t size)
{
    const clutchbench_value *value = clutchbench_find(all, name);
    if (value == NULL || value->count * sizeof(int32_t) != size) return false;
    memcpy(to, value->numbers, size);
    return true;
}

int32_t clutchbench_init(void *state, const clutchbench_value *calibration)
{
    ecu_t *ecu = state;
    ecu->request.torque_min = NO_TORQUE_MIN;
#define GET(name) copy(calibration, #name, &ecu->cal.name, sizeof ecu->cal.name)
    bool found = GET(period_ms) && GET(request_period_ms) && GET(status_period_ms) &&
                 GET(timeout_ms) && GET(top_gear) && GET(open_um) && GET(stroke_um) &&
                 GET(pedal_touch) && GET(torque_unm_per_n) && GET(engine_kgcm2) &&
                 GET(creep_cnm) && GET(idle_rpm) && GET(launch_base_rpm) && GET(speed_gain_hz) &&
                 GET(slip_gain_hz) && GET(landing_rpm_s) && GET(anti_stall_rpm) &&
                 GET(anti_stall_gain_hz) && GET(lock_rpm) && GET(unlock_rpm) &&
                 GET(curve_travel_um) && GET(curve_load_n) && GET(driven_kgcm2) && GET(ramp_cnm_s);
    return found ? 0 : 1;
}

int32_t clutchbench_tick(void *state, const clutchbench_frame *received, uint32_t received_count,
                         clutchbench_frame *sent)
{
    ecu_t *ecu = state;
    for (uint32_t i = 0; i < received_count; i++) take(ecu, &received[i]);
    bool ready = true, stale = false;
    for (int input = 0; input < INPUTS; input++) {
        ready = ready && ecu->seen[input];
        if (ecu->age_ms[input] > ecu->cal.timeout_ms) stale = true;
        else ecu->age_ms[input] += ecu->cal.period_ms;
    }
    ecu->status.active_fault = stale ? FAULT(STALE) : lacks_a_value(ecu) ? FAULT(RANGE) : 0;
    if (!ecu->status.stored_fault) ecu->status.stored_fault = ecu->status.active_fault;
    ecu->command.enable = ready || stale; /* just after power-up, leave the clutch where it is */
    if (ecu->status.active_fault) open_clutch(ecu, STATE(SAFE));
    else if (!ready) open_clutch(ecu, STATE(INIT));
    else control(ecu);

    int32_t count = 0;
    clutchbench_clutch_command_pack(sent[count].data, &ecu->command, 8);
    seal(&sent[count++], CLUTCHBENCH_CLUTCH_COMMAND_FRAME_ID, &ecu->command.counter);
    if (ecu->time_ms % ecu->cal.request_period_ms == 0) {
        clutchbench_engine_request_pack(sent[count].data, &ecu->request, 8);
        seal(&sent[count++], CLUTCHBENCH_ENGINE_REQUEST_FRAME_ID, &ecu->request.counter);
    }
    if (ecu->time_ms % ecu->cal.status_period_ms == 0) {
        clutchbench_controller_status_pack(sent[count].data, &ecu->status, 8);
        seal(&sent[count++], CLUTCHBENCH_CONTROLLER_STATUS_FRAME_ID, &ecu->status.counter);
    }
    ecu->time_ms += ecu->cal.period_ms;
    return count;
}
