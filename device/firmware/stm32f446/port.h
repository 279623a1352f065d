/* The Nucleo-F446RE port: what its files share. */
#ifndef DVA_PORT_H
#define DVA_PORT_H

#include "dva.h"
#include "registers.h"

#define CORE_CLOCK 168000000u
#define TIMER_CLOCK (CORE_CLOCK / 2)
#define LATENCY_NS 7000u
/* The sampling interrupt keeps priority 0, the highest. */
#define LOW_PRIORITY 0x80u

/* Whether this is QEMU's netduinoplus2. The differences are all in sampling.c and clock.c. */
bool emulated(void);
/* Waits until the masked bits have a value, for at most `tries` reads of the register. */
bool wait_for(const volatile uint32_t *reg, uint32_t mask, uint32_t value, uint32_t tries);
/* False if the 8 MHz clock is missing. The processor then stays on its own, too inexact to tune by. */
bool clock_start(void);
uint32_t clock_apb1(void);
uint32_t clock_milliseconds(void);

void serial_start(void);
bool serial_read(uint8_t *byte);

void sampling_prepare(void);

void on_reset(void);
void on_systick(void);
void on_adc(void);
void on_tim2(void);
void on_usart2(void);
int main(void);

#endif
