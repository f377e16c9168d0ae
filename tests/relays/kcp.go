// SPDX-License-Identifier: GPL-2.0

// Both ends of one KCP session in its fastest mode.
package main

import (
	"io"
	"net"

	kcp "github.com/xtaci/kcp-go"
)

func main() {
	relay(func(_ int, socket net.PacketConn, peer net.Addr) io.ReadWriter {
		session := must(kcp.NewConn3(1, peer, nil, 0, 0, socket))

		// No delay, a clock of 10 ms, a resend after two later ACKs, and no congestion control.
		session.SetNoDelay(1, 10, 2, 1)
		session.SetACKNoDelay(true)
		session.SetWindowSize(128, 128)
		return session
	})
}
