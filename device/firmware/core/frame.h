/* Frames on the wire: a header, a payload and a CRC-32, COBS-encoded between two zero bytes. */
#ifndef DVA_FRAME_H
#define DVA_FRAME_H

#include "dva.h"

#define FRAME_HEADER 4u
#define FRAME_CRC 4u
#define FRAME_MAX_PAYLOAD 1056u
#define FRAME_MAX_BODY (FRAME_HEADER + FRAME_MAX_PAYLOAD + FRAME_CRC)

/* All zero is a reader at the start of a frame. */
typedef struct {
    uint8_t body[FRAME_MAX_BODY];
    size_t size;
    uint8_t left;     /* bytes still to come in this COBS block */
    bool zero_follows, overflowed;
} frame_reader_t;

uint32_t dva_crc32(const uint8_t *bytes, size_t count);

/* The size of header and payload in `body` if this byte completes a good frame, else 0. */
size_t dva_frame_read(frame_reader_t *reader, uint8_t byte);

/* Sends a header and payload of `size` bytes. Their CRC is written after them, so leave room for it. */
void dva_frame_send(uint8_t *body, size_t size);

#endif
