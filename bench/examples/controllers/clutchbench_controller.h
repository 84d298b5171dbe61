/* The interface between the bench and a controller in C or C++ */

/* A library defines clutchbench_controller, clutchbench_init and clutchbench_tick. The frames are
 * those of clutchbench.dbc. The bench owns all the memory that it passes. */

#ifndef CLUTCHBENCH_CONTROLLER_H
#define CLUTCHBENCH_CONTROLLER_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(_WIN32)
#define CLUTCHBENCH_EXPORT __declspec(dllexport)
#elif defined(__GNUC__)
#define CLUTCHBENCH_EXPORT __attribute__((visibility("default")))
#else
#define CLUTCHBENCH_EXPORT
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define CLUTCHBENCH_INTERFACE_VERSION 1

/* The most frames that one tick may send. */
#define CLUTCHBENCH_MAX_FRAMES 32

/* A flag: the firmware changes global or static variables. They then start from their first values
 * in each run and after each reset, whatever that takes, and a crash ends only that run. */
#define CLUTCHBENCH_USES_GLOBALS 1u

typedef struct {
    uint32_t interface_version; /* CLUTCHBENCH_INTERFACE_VERSION */
    uint32_t state_size;        /* in bytes; may be 0 */
    uint32_t flags;             /* 0, or CLUTCHBENCH_USES_GLOBALS */
} clutchbench_description;

typedef struct {
    uint32_t id;
    uint32_t length; /* of the data, in bytes */
    uint8_t data[8];
} clutchbench_frame;

/* One calibration value: a single number, or a table of them. */
typedef struct {
    const char *name;
    const int32_t *numbers;
    uint32_t count;
} clutchbench_value;

extern CLUTCHBENCH_EXPORT const clutchbench_description clutchbench_controller;

/* Called at power-up, and again after each reset.
 *   state:       state_size bytes, zeroed, and aligned for any type
 *   calibration: ends with an entry whose name is NULL; valid until the next call of this function
 * Returns 0. Anything else ends the run with an error that shows it. */
CLUTCHBENCH_EXPORT int32_t clutchbench_init(void *state, const clutchbench_value *calibration);

/* Called every period_ms, which is in the calibration.
 *   received: the newest frame of each message that has come since the last tick, by rising id.
 *             Nothing has checked their CRCs or counters.
 *   sent:     room for CLUTCHBENCH_MAX_FRAMES. An id that the DBC does not list reaches nobody.
 * Returns how many frames it has put in sent. A negative number ends the run with an error that
 * shows it. */
CLUTCHBENCH_EXPORT int32_t clutchbench_tick(void *state, const clutchbench_frame *received,
                                            uint32_t received_count, clutchbench_frame *sent);

/* The calibration value of that name, or NULL. */
static inline const clutchbench_value *clutchbench_find(const clutchbench_value *calibration,
                                                        const char *name)
{
    for (; calibration->name != NULL; calibration++) {
        if (strcmp(calibration->name, name) == 0) {
            return calibration;
        }
    }
    return NULL;
}

/* What belongs in data[0] of a frame whose id and other bytes are set. This is AUTOSAR's profile 11:
 * polynomial 0x1D over the id's low byte, its high byte, then data[1] to data[7]. The low half of
 * data[1] is the message's own counter, which goes from 0 to 14 and starts again. */
static inline uint8_t clutchbench_crc(const clutchbench_frame *frame)
{
    /* The remainder of each half byte. */
    static const uint8_t table[16] = {0x00, 0x1D, 0x3A, 0x27, 0x74, 0x69, 0x4E, 0x53,
                                      0xE8, 0xF5, 0xD2, 0xCF, 0x9C, 0x81, 0xA6, 0xBB};
    uint8_t crc = 0;
    for (int i = 0; i < 9; i++) {
        crc = (uint8_t)(crc ^ (i < 2 ? frame->id >> 8 * i : frame->data[i - 1]));
        crc = (uint8_t)(crc << 4) ^ table[crc >> 4];
        crc = (uint8_t)(crc << 4) ^ table[crc >> 4];
    }
    return crc;
}

#ifdef __cplusplus
}
#endif

#endif
