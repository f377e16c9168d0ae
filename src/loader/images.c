// SPDX-License-Identifier: GPL-2.0
#include "images.h"

#include <stdint.h>
#include <string.h>

#include "base/util.h"

extern const unsigned char images_start[], images_end[];

static size_t images_size(void)
{
	return (uintptr_t)images_end - (uintptr_t)images_start;
}

const struct image *image_find(const char *name)
{
	for (size_t at = 0; at < images_size();) {
		const struct image *image = (const void *)(images_start + at);

		if (!strcmp(image->name, name))
			return image;
		at += sizeof(*image) + (image->size + 7) / 8 * 8;
	}
	return NULL;
}

/* FNV-1a. */
static __u64 hash(__u64 value, const unsigned char *bytes, size_t size)
{
	while (size--)
		value = (value ^ *bytes++) * 0x100000001b3;
	return value;
}

__u64 images_fingerprint(void)
{
	__u64 value = hash(0xcbf29ce484222325, (const void *)rtor_version, strlen(rtor_version));

	return hash(value, images_start, images_size());
}
