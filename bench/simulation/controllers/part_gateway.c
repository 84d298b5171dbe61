/* Stands where the gateway does for firmware, behind a part that a firmware file describes.
 * A part has the board's clock, and no frames. */

#include <stdint.h>

/* It starts as a `Desk` does, up to the board's queues, which are never touched. */
typedef struct {
    int64_t library_address;
    void (*tick)(void);
    uint64_t micros, queued, read, written;
    double step_us, steps;
} part_desk;

int32_t clutchbench_boot(part_desk *desk) { return 0; }

int32_t clutchbench_tick(part_desk *desk, void *received, uint32_t count, void *sent)
{
    desk->micros = (uint64_t)(desk->steps++ * desk->step_us + 0.5);
    desk->tick();
    return 0;
}
