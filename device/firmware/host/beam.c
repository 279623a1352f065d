/* V = k u - w,  w' = I / C + V / bleed time,  u'' / omega^2 + 2 zeta u' / omega + u = -k V. */
#include "beam.h"

#include <math.h>

#include "dva.h"

#define SHORT_CIRCUIT_HZ 31.08
#define OPEN_CIRCUIT_HZ 31.29
#define DAMPING 0.005
#define CAPACITANCE 245e-9
#define BLEED_TIME 5.0
#define VOLTAGE_GAIN 0.05
#define INJECTOR_RESISTANCE 268.3
#define ADC_STEP 16
#define LONGEST_STEP 2e-4

/* The velocity is u' / omega. */
typedef struct {
    double w, u, velocity;
} state_t;

static state_t beam;

static double coupling(void) { return sqrt(pow(OPEN_CIRCUIT_HZ / SHORT_CIRCUIT_HZ, 2) - 1); }

static double voltage(state_t x) { return coupling() * x.u - x.w; }

static state_t slope(state_t x, double current)
{
    const double omega = 2 * acos(-1.0) * SHORT_CIRCUIT_HZ;
    return (state_t){current / CAPACITANCE + voltage(x) / BLEED_TIME, omega * x.velocity,
                     -omega * (x.u + 2 * DAMPING * x.velocity + coupling() * voltage(x))};
}

static state_t moved(state_t x, state_t rate, double time)
{
    return (state_t){x.w + time * rate.w, x.u + time * rate.u, x.velocity + time * rate.velocity};
}

int16_t beam_read(void)
{
    const double counts = voltage(beam) * VOLTAGE_GAIN / CONVERTER_RANGE * DVA_FULL_SCALE;
    const double rounded = ADC_STEP * round(counts / ADC_STEP);
    return (int16_t)fmin(fmax(rounded, -DVA_FULL_SCALE), DVA_FULL_SCALE - ADC_STEP);
}

void beam_advance(int16_t dac, double seconds)
{
    const double current = dac * CONVERTER_RANGE / DVA_FULL_SCALE / INJECTOR_RESISTANCE;
    const int steps = (int)ceil(seconds / LONGEST_STEP);
    const double h = seconds / steps;
    /* For a linear system this nesting is the fourth-order Runge-Kutta step. */
    for (int step = 0; step < steps; step++) {
        state_t x = beam;
        for (int order = 4; order > 0; order--)
            x = moved(beam, slope(x, current), h / order);
        beam = x;
    }
}
