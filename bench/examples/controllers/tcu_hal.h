/* The hardware layer that tcu.c asks for */

#ifndef TCU_HAL_H
#define TCU_HAL_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint32_t id;
    uint8_t length, data[8];
} can_frame_t;

bool can_receive(can_frame_t *frame);
void can_transmit(const can_frame_t *frame);
uint32_t millis(void);

#endif
