/* What firmware's hardware layer calls on the bench: CAN and a clock */

/* The bench finds this file for the sources that it builds. A library that you build yourself needs
 * it too, and nothing else to link with. Bit 31 of an id marks it as extended. */

#ifndef CLUTCHBENCH_BOARD_H
#define CLUTCHBENCH_BOARD_H

#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CLUTCHBENCH_EXTENDED 0x80000000u

/* The most frames that wait to be read, and that one tick may write. */
#define CLUTCHBENCH_QUEUE 256

/* Takes the oldest frame that waits, and returns its length. Returns -1 if none waits. */
static inline int clutchbench_can_read(uint32_t *id, uint8_t data[64]);

/* Sends a frame of up to 64 bytes. */
static inline void clutchbench_can_write(uint32_t id, const uint8_t *data, int length);

/* Simulated time since power-up or the last reset. It stands still during a call. */
static inline uint64_t clutchbench_micros(void);

/* The rest is how they work. The bench sets the pointer before it calls the start function. */

typedef struct {
    uint32_t id;
    int32_t length;
    uint8_t data[64];
} clutchbench_can_frame;

typedef struct {
    uint64_t micros, queued, read, written;
    clutchbench_can_frame inbox[CLUTCHBENCH_QUEUE], outbox[CLUTCHBENCH_QUEUE];
} clutchbench_board;

extern clutchbench_board *clutchbench_board_1;
#if defined(_WIN32)
__declspec(dllexport) __declspec(selectany) clutchbench_board *clutchbench_board_1 = NULL;
#else
__attribute__((weak, visibility("default"))) clutchbench_board *clutchbench_board_1 = NULL;
#endif

static inline int clutchbench_can_read(uint32_t *id, uint8_t data[64])
{
    clutchbench_board *board = clutchbench_board_1;
    const clutchbench_can_frame *frame;
    if (board == NULL || board->read == board->queued) {
        return -1;
    }
    frame = &board->inbox[board->read++ % CLUTCHBENCH_QUEUE];
    *id = frame->id;
    memcpy(data, frame->data, (size_t)frame->length);
    return frame->length;
}

static inline void clutchbench_can_write(uint32_t id, const uint8_t *data, int length)
{
    clutchbench_board *board = clutchbench_board_1;
    if (board != NULL && board->written++ < CLUTCHBENCH_QUEUE) {
        clutchbench_can_frame *frame = &board->outbox[board->written - 1];
        frame->id = id;
        frame->length = length;
        if (length > 0 && length <= 64) {
            memcpy(frame->data, data, (size_t)length);
        }
    }
}

static inline uint64_t clutchbench_micros(void)
{
    return clutchbench_board_1 == NULL ? 0 : clutchbench_board_1->micros;
}

#ifdef __cplusplus
}
#endif

#endif
