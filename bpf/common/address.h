/* SPDX-License-Identifier: GPL-2.0 */
/* One form for the addresses of both families. */
#ifndef RTOR_COMMON_ADDRESS_H
#define RTOR_COMMON_ADDRESS_H

#include <asm/byteorder.h>
#include <linux/types.h>

#define MAPPED_IPV4 __cpu_to_be32(0xffff)

struct peer_key {
	__u64 netns;	  /* its cookie */
	__u32 address[4]; /* IPv4 as a mapped address */
};

static inline void map_ipv4(__u32 address[4], __u32 ipv4)
{
	address[0] = address[1] = 0;
	address[2] = MAPPED_IPV4;
	address[3] = ipv4;
}

#endif
