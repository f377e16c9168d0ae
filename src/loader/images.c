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

__u64 images_fingerprint(void)
{
	static __u64 fingerprint;

	if (!fingerprint)
		fingerprint = hash_bytes(hash_bytes(HASH_START, rtor_version, strlen(rtor_version)),
					 images_start, images_size());
	return fingerprint;
}
