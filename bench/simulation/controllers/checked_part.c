/* The checked build of a part in the subset, as a library.
 * translation.h defines the macros that start with CHECKED. */

#include <stdio.h>

#include "clutchbench_controller.h"
#include "translation.h"

typedef struct {
    CHECKED_STATE state;
    py_failure failure;
    char message[1024];
} checked_unit;

const clutchbench_description clutchbench_controller = {
    CLUTCHBENCH_INTERFACE_VERSION, sizeof(checked_unit), 0};

CLUTCHBENCH_EXPORT const char *clutchbench_checked_name(void) { return CHECKED_NAME; }
CLUTCHBENCH_EXPORT const char *clutchbench_checked_layout(void) { return CHECKED_LAYOUT; }

CLUTCHBENCH_EXPORT const char *clutchbench_checked_failure(checked_unit *unit)
{
    snprintf(unit->message, sizeof unit->message, "tick raised %s (%s, line %d)",
             unit->failure.cause, CHECKED_FILE, unit->failure.line);
    return unit->message;
}

int32_t clutchbench_init(void *state, const clutchbench_value *value) { return 0; }

int32_t clutchbench_tick(void *state, const clutchbench_frame *received, uint32_t received_count,
                         clutchbench_frame *sent)
{
    checked_unit *unit = state;
    if (setjmp(unit->failure.escape) != 0) {
        return -1;
    }
    unit->failure.laps = 0;
    CHECKED_TICK((py_place){&unit->failure, 0}, &unit->state);
    return 0;
}
