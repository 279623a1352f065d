#include "port.h"

static dva_board_t board = {
    .name = "Nucleo-F446RE",
    .clock = TIMER_CLOCK,
    .min_ticks = TIMER_CLOCK / 100000,
    .max_ticks = TIMER_CLOCK,
    .latency_ns = LATENCY_NS,
    .adc_range = 1.65f,
    .dac_range = 1.65f,
    .dac_limit = 28784, /* 1.45 V: the DAC's buffer comes no nearer than 0.2 V to either rail */
    .adc_bits = 12,
    .dac_bits = 12,
};

int main(void)
{
    /* First of all, since the DAC's pin floats until this has run. */
    sampling_prepare();
    board.faulty = !clock_start();
    board.simulated = emulated();
    serial_start();
    dva_init(&board);
    for (;;) {
        uint8_t byte;
        dva_poll(clock_milliseconds());
        if (serial_read(&byte))
            dva_receive(byte);
        else
            __asm__ volatile("wfi"); /* SysTick ends it within a millisecond */
    }
}
