// SPDX-License-Identifier: GPL-2.0

// Both ends of one KCP session in its fastest mode. tests/bench/relay.h says what the descriptors are.
package main

import (
	"io"
	"log"
	"net"
	"os"
	"syscall"

	kcp "github.com/xtaci/kcp-go"
)

const (
	firstApplication = 3
	firstNetwork     = 5
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	var sockets [2]net.PacketConn

	if err := syscall.Mlockall(syscall.MCL_CURRENT); err != nil {
		log.Fatal(err)
	}
	for i := range sockets {
		sockets[i] = must(net.FilePacketConn(os.NewFile(uintptr(firstNetwork+i), "network")))
	}

	ended := make(chan int64)
	for i, socket := range sockets {
		application := must(net.FileConn(os.NewFile(uintptr(firstApplication+i), "application")))
		session := must(kcp.NewConn3(1, sockets[1-i].LocalAddr(), nil, 0, 0, socket))

		// No delay, a clock of 10 ms, a resend after two later ACKs, and no congestion control.
		session.SetNoDelay(1, 10, 2, 1)
		session.SetACKNoDelay(true)
		session.SetWindowSize(128, 128)
		go func() { ended <- must(io.Copy(session, application)) }()
		go func() { ended <- must(io.Copy(application, session)) }()
	}
	<-ended
}
