/* The checked build of a user's firmware, as a library. It does what python_firmware.py does.
 * translation.h defines the macros that start with CHECKED. */

#include <stdio.h>

#include "clutchbench_controller.h"
#include "translation.h"

typedef struct {
    CHECKED_STATE state;
    Calibration calibration;
    Setup setup;
    Mailbox outbox;
    py_failure failure;
    char message[1024];
} checked_unit;

static const uint32_t checked_ids[] = CHECKED_IDS;
#define CHECKED_SLOTS (sizeof checked_ids / sizeof checked_ids[0])

const clutchbench_description clutchbench_controller = {
    CLUTCHBENCH_INTERFACE_VERSION, sizeof(checked_unit), 0};

/* These three are the bench's own, and no part of the interface. */
CLUTCHBENCH_EXPORT const char *clutchbench_checked_name(void) { return CHECKED_NAME; }
CLUTCHBENCH_EXPORT const char *clutchbench_checked_layout(void) { return CHECKED_LAYOUT; }

CLUTCHBENCH_EXPORT const char *clutchbench_checked_failure(checked_unit *unit)
{
    snprintf(unit->message, sizeof unit->message, "tick raised %s (%s, line %d)",
             unit->failure.cause, CHECKED_FILE, unit->failure.line);
    return unit->message;
}

int32_t clutchbench_init(void *state, const clutchbench_value *value)
{
    checked_unit *unit = state;
    for (; value->name != NULL; value++) {
#define CHECKED_SET(record, field) \
    if (strcmp(value->name, #field) == 0) { \
        size_t size = value->count * sizeof(int32_t), room = sizeof unit->record.field; \
        /* A bool takes the first byte, as the bench runs only on little-endian processors. */ \
        memcpy(&unit->record.field, value->numbers, size < room ? size : room); \
        continue; \
    }
        CHECKED_VALUES(CHECKED_SET)
    }
    return 0;
}

/* It is a function of its own, as a compiler optimises little in one that calls setjmp. */
__attribute__((noinline, flatten)) static void checked_tick(checked_unit *unit)
{
    unit->failure.laps = 0;
    py_place py_at = {&unit->failure, 0};
    CHECKED_TICK(py_at, &unit->state, &unit->calibration, &unit->setup, &unit->outbox);
}

int32_t clutchbench_tick(void *state, const clutchbench_frame *received, uint32_t received_count,
                         clutchbench_frame *sent)
{
    checked_unit *unit = state;
    for (uint32_t index = 0; index < received_count; index++) {
        for (unsigned slot = 0; slot < CHECKED_SLOTS; slot++) {
            if (checked_ids[slot] == received[index].id) {
                memcpy(&unit->state.inbox.payloads[slot], received[index].data, 8);
                unit->state.inbox.fresh |= INT64_C(1) << slot;
            }
        }
    }
    if (setjmp(unit->failure.escape) != 0) {
        return -1;
    }
    checked_tick(unit);
    int32_t count = 0;
    for (unsigned slot = 0; slot < CHECKED_SLOTS; slot++) {
        if (unit->outbox.fresh >> slot & 1) {
            sent[count].id = checked_ids[slot];
            sent[count].length = 8;
            memcpy(sent[count++].data, &unit->outbox.payloads[slot], 8);
        }
    }
    unit->state.inbox.fresh = unit->outbox.fresh = 0;
    return count;
}
