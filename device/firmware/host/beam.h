/* What the host port's converters are wired to: the paper's beam, behind the default front end. */
#ifndef DVA_BEAM_H
#define DVA_BEAM_H

#include <stdint.h>

#define CONVERTER_RANGE 1.65

int16_t beam_read(void);
void beam_advance(int16_t dac, double seconds);

#endif
