/* 168 MHz from the ST-LINK's 8 MHz output, and a count of milliseconds. */
#include "port.h"

#define INTERNAL_CLOCK 16000000u
#define SOURCE_PLL 2
#define APB_DIVIDE_BY_2 4
#define APB_DIVIDE_BY_4 5
#define VOLTAGE_SCALE_1 3
#define WAIT_STATES 5
/* Some tenths of a second on the internal clock, in which the ST-LINK starts its own. */
#define START_TRIES 1000000u

static bool on_pll;
static volatile uint32_t milliseconds;

/* QEMU has no clock controller. A real one always shows some oscillator on. */
bool emulated(void) { return RCC_CR == 0; }

bool wait_for(const volatile uint32_t *reg, uint32_t mask, uint32_t value, uint32_t tries)
{
    while (tries--)
        if ((*reg & mask) == value)
            return true;
    return false;
}

static bool start_pll(void)
{
    RCC_APB1ENR |= RCC_APB1ENR_PWREN;
    (void)RCC_APB1ENR; /* a peripheral may be used only some cycles after its clock is enabled */
    PWR_CR |= PWR_CR_VOS(VOLTAGE_SCALE_1);
    RCC_CR |= RCC_CR_HSEBYP;
    RCC_CR |= RCC_CR_HSEON;
    if (!wait_for(&RCC_CR, RCC_CR_HSERDY, RCC_CR_HSERDY, START_TRIES))
        return false;
    /* 8 MHz / 4 * 168 / 2. Q and R feed nothing here, but must be in range. */
    RCC_PLLCFGR = RCC_PLLCFGR_PLLSRC | RCC_PLLCFGR_PLLM(4) | RCC_PLLCFGR_PLLN(168) | RCC_PLLCFGR_PLLP(0) |
                  RCC_PLLCFGR_PLLQ(7) | RCC_PLLCFGR_PLLR(2);
    RCC_CR |= RCC_CR_PLLON;
    /* No data cache, which would show the settings as they were before a store. */
    FLASH_ACR = FLASH_ACR_LATENCY(WAIT_STATES) | FLASH_ACR_PRFTEN | FLASH_ACR_ICEN;
    if (!wait_for(&RCC_CR, RCC_CR_PLLRDY, RCC_CR_PLLRDY, START_TRIES) ||
        !wait_for(&FLASH_ACR, FLASH_ACR_LATENCY(15), FLASH_ACR_LATENCY(WAIT_STATES), START_TRIES))
        return false;
    RCC_CFGR = RCC_CFGR_PPRE1(APB_DIVIDE_BY_4) | RCC_CFGR_PPRE2(APB_DIVIDE_BY_2);
    RCC_CFGR |= RCC_CFGR_SW(SOURCE_PLL);
    if (!wait_for(&RCC_CFGR, RCC_CFGR_SWS(3), RCC_CFGR_SWS(SOURCE_PLL), START_TRIES)) {
        RCC_CFGR = 0;
        return false;
    }
    RCC_CR |= RCC_CR_CSSON;
    return true;
}

bool clock_start(void)
{
    /* The emulated processor runs at 168 MHz from the start. */
    on_pll = emulated() || start_pll();
    SYSTICK_PRIORITY = LOW_PRIORITY;
    SYST_RVR = (on_pll ? CORE_CLOCK : INTERNAL_CLOCK) / 1000 - 1;
    SYST_CVR = 0;
    SYST_CSR = SYST_CSR_ENABLE | SYST_CSR_TICKINT | SYST_CSR_CLKSOURCE;
    return on_pll;
}

uint32_t clock_apb1(void) { return on_pll ? CORE_CLOCK / 4 : INTERNAL_CLOCK; }

uint32_t clock_milliseconds(void) { return milliseconds; }

void on_systick(void) { milliseconds++; }
