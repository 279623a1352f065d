#include "frame.h"

#include "bytes.h"

#define LONGEST_RUN 254u

uint32_t dva_crc32(const uint8_t *bytes, size_t count)
{
    uint32_t crc = 0xFFFFFFFFu;
    while (count--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1u ? 0xEDB88320u : 0u);
    }
    return ~crc;
}

static void keep(frame_reader_t *reader, uint8_t byte)
{
    if (reader->size < FRAME_MAX_BODY)
        reader->body[reader->size++] = byte;
    else
        reader->overflowed = true;
}

static size_t finish(frame_reader_t *reader)
{
    size_t size = reader->size;
    bool whole = !reader->overflowed && !reader->left && size >= FRAME_HEADER + FRAME_CRC;
    reader->size = reader->left = 0;
    reader->zero_follows = reader->overflowed = false;
    if (!whole)
        return 0;
    size -= FRAME_CRC;
    return get_u32(reader->body + size) == dva_crc32(reader->body, size) ? size : 0;
}

size_t dva_frame_read(frame_reader_t *reader, uint8_t byte)
{
    if (byte == 0)
        return finish(reader);
    if (reader->left) {
        keep(reader, byte);
        reader->left--;
    } else {
        if (reader->zero_follows)
            keep(reader, 0);
        reader->left = (uint8_t)(byte - 1);
        reader->zero_follows = reader->left < LONGEST_RUN;
    }
    return 0;
}

void dva_frame_send(uint8_t *body, size_t size)
{
    const uint8_t delimiter = 0;
    put_u32(body + size, dva_crc32(body, size));
    size += FRAME_CRC;
    dva_port_send(&delimiter, 1);
    for (size_t start = 0; start <= size;) {
        size_t run = 0;
        while (run < LONGEST_RUN && start + run < size && body[start + run])
            run++;
        const uint8_t code = (uint8_t)(run + 1);
        dva_port_send(&code, 1);
        dva_port_send(body + start, run);
        start += run < LONGEST_RUN ? run + 1 : run;
    }
    dva_port_send(&delimiter, 1);
}
