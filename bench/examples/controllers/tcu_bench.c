/* The hardware layer of tcu.c on the bench: the only file that knows of it */

#include "clutchbench_board.h"
#include "tcu_hal.h"

bool can_receive(can_frame_t *frame)
{
    uint8_t data[64] = {0};
    int length = clutchbench_can_read(&frame->id, data);
    frame->length = (uint8_t)length;
    memcpy(frame->data, data, sizeof frame->data);
    return length >= 0;
}

void can_transmit(const can_frame_t *frame)
{
    clutchbench_can_write(frame->id, frame->data, frame->length);
}

uint32_t millis(void) { return (uint32_t)(clutchbench_micros() / 1000); }
