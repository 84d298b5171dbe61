/* The porting interface: between CAN frames and the controller's mailboxes. */

#include "firmware.h"

static const uint16_t IDS[] = FIRMWARE_IDS;
#define SLOTS (sizeof IDS / sizeof IDS[0])

/* A payload is the eight bytes as one little-endian number, on any processor. */
static uint64_t word_at(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static void put_word(uint8_t *bytes, uint64_t word)
{
    bytes[0] = (uint8_t)word;
    bytes[1] = (uint8_t)(word >> 8);
    bytes[2] = (uint8_t)(word >> 16);
    bytes[3] = (uint8_t)(word >> 24);
}

void firmware_start(firmware_unit *unit, const firmware_table *table)
{
    memset(unit, 0, sizeof *unit);
    unit->table = table;
}

void firmware_receive(firmware_unit *unit, const clutchbench_frame *frame)
{
    Mailbox *inbox = &unit->state.inbox;
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        if (IDS[slot] == frame->id && (FIRMWARE_HEARS >> slot & 1) && frame->length == 8) {
            inbox->payloads[slot] = (int64_t)(word_at(frame->data) | word_at(frame->data + 4) << 32);
            inbox->fresh |= INT64_C(1) << slot;
            return;
        }
    }
}

void firmware_tick(firmware_unit *unit)
{
    firmware_control(&unit->state, &unit->table->calibration, &unit->table->setup, &unit->outbox);
    unit->state.inbox.fresh = 0;
}

bool firmware_send(firmware_unit *unit, clutchbench_frame *frame)
{
    Mailbox *outbox = &unit->outbox;
    for (unsigned slot = 0; outbox->fresh != 0 && slot < SLOTS; slot++) {
        if (outbox->fresh >> slot & 1) {
            uint64_t payload = (uint64_t)outbox->payloads[slot];
            outbox->fresh ^= INT64_C(1) << slot;
            frame->id = IDS[slot];
            frame->length = 8;
            put_word(frame->data, payload);
            put_word(frame->data + 4, payload >> 32);
            return true;
        }
    }
    outbox->fresh = 0;
    return false;
}

bool firmware_calibrate(firmware_table *table, const clutchbench_value *value)
{
    for (const firmware_value *known = firmware_values; known->name != NULL; known++) {
        if (strcmp(known->name, value->name) != 0) {
            continue;
        }
        void *place = (uint8_t *)table + known->offset;
        if (known->size == sizeof(bool) && value->count == 1) {
            *(bool *)place = value->numbers[0] != 0;
        } else if (value->count <= known->size / sizeof(int32_t)) {
            memset(place, 0, known->size);
            memcpy(place, value->numbers, value->count * sizeof(int32_t));
        } else {
            return false;
        }
    }
    return true;
}
