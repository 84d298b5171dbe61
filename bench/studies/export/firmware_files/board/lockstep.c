/* firmware.elf: the controller under QEMU, ticked by the bench, and measured.
 *
 * Requests and replies pass through QEMU's standard input and output, by semihosting. Each is its
 * length in bytes, then that many bytes. */

#include "board.h"
#include "firmware.h"

/* The bench runs only an image that holds this text. */
static const char MARK[] = "clutchbench lock-step 1";

enum { CALIBRATE, START, TICK };
enum { DONE, REFUSED, CRASHED, HUNG };
enum { HOST_OPEN = 0x01, HOST_WRITE = 0x05, HOST_READ = 0x06, HOST_EXIT = 0x18 };

#define PAINT 0xC5C5C5C5u      /* on the stack that was never used */
#define LONGEST_TICK 0xFFFFFFu /* in counts of SysTick */
#define SLOTS (sizeof unit.outbox.payloads / sizeof unit.outbox.payloads[0])

static firmware_unit unit;
static firmware_table table;
static uint32_t input, output;

/* A request has been used up before its reply is written, so the two share their memory. */
static union {
    struct {
        uint32_t kind;
        union {
            clutchbench_frame frames[SLOTS];
            struct {
                char name[48];
                int32_t numbers[64];
            } value;
        } of;
    } request;
    struct {
        uint32_t length, outcome;
        uint32_t counts; /* of SysTick during the tick; after a crash or a hang, where it stopped */
        uint32_t stack_bytes;
        clutchbench_frame frames[SLOTS + 1];
    } reply;
} message;

static uint32_t host(uint32_t operation, const void *argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void leave(void)
{
    (void)host(HOST_EXIT, (const void *)0x20026); /* the code for an ordinary end */
}

/* Ends the program once the bench has gone. */
static void transfer(uint32_t operation, uint32_t handle, void *bytes, uint32_t count)
{
    for (uint32_t block[3] = {handle, (uint32_t)bytes, count}; block[2] > 0;) {
        uint32_t left = host(operation, block);
        if (left >= block[2]) {
            leave();
        }
        block[1] += block[2] - left;
        block[2] = left;
    }
}

static void answer(uint32_t outcome, uint32_t frame_count)
{
    const uint32_t *deepest = stack_bottom;
    while (*deepest == PAINT) {
        deepest++;
    }
    message.reply.length = 3 * sizeof(uint32_t) + frame_count * sizeof(clutchbench_frame);
    message.reply.outcome = outcome;
    message.reply.stack_bytes = (uint32_t)stack_top - (uint32_t)deepest;
    transfer(HOST_WRITE, output, &message.reply, sizeof(uint32_t) + message.reply.length);
}

/* `saved` holds the registers that the processor put on the stack. The seventh is the address. */
__attribute__((used)) static void give_up(const uint32_t *saved, uint32_t exception)
{
    message.reply.counts = saved[6];
    answer(exception == 15 ? HUNG : CRASHED, 0);
    leave();
}

__attribute__((naked)) void on_fault(void)
{
    __asm__("mov r0, sp\n mrs r1, ipsr\n b give_up");
}

void on_systick(void) __attribute__((alias("on_fault")));
void on_uart_receive(void) __attribute__((alias("on_fault")));

static void run_tick(uint32_t received_count)
{
    uint32_t count = 0;
    SYSTICK_RELOAD = LONGEST_TICK;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
    for (uint32_t index = 0; index < received_count; index++) {
        firmware_receive(&unit, &message.request.of.frames[index]);
    }
    firmware_tick(&unit);
    while (firmware_send(&unit, &message.reply.frames[count])) {
        count++;
    }
    message.reply.counts = LONGEST_TICK - SYSTICK_VALUE;
    SYSTICK_CONTROL = 0;
    answer(DONE, count);
}

static bool calibrate(uint32_t bytes)
{
    uint32_t count = (bytes - sizeof message.request.of.value.name) / sizeof(int32_t);
    clutchbench_value value = {
        message.request.of.value.name, message.request.of.value.numbers, count};
#ifdef FIRMWARE_KEEP_CALIBRATION
    return value.name != NULL;
#else
    return firmware_calibrate(&table, &value);
#endif
}

int main(void)
{
    uint32_t *top, length;
    __asm__ volatile("mov %0, sp" : "=r"(top) : "r"(MARK));
    for (volatile uint32_t *word = stack_bottom; word < top; word++) {
        *word = PAINT;
    }
    input = host(HOST_OPEN, (const uint32_t[]){(uint32_t) ":tt", 0, 3});
    output = host(HOST_OPEN, (const uint32_t[]){(uint32_t) ":tt", 4, 3});
    table = firmware_calibration;
    for (;;) {
        transfer(HOST_READ, input, &length, sizeof length);
        if (length < sizeof message.request.kind || length > sizeof message.request) {
            leave();
        }
        transfer(HOST_READ, input, &message.request, length);
        length -= sizeof message.request.kind;
        if (message.request.kind == TICK) {
            run_tick(length / sizeof(clutchbench_frame));
        } else if (message.request.kind == START) {
            firmware_start(&unit, &table);
            answer(DONE, 0);
        } else {
            answer(calibrate(length) ? DONE : REFUSED, 0);
        }
    }
}
