// SPDX-License-Identifier: GPL-2.0

// What the relays in Go share. tests/bench/relay.h says what the descriptors are.
package main

import (
	"io"
	"log"
	"net"
	"os"
	"syscall"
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

// Carries each end's messages over the session that open makes for it, until the application is done.
func relay(open func(end int, socket net.PacketConn, peer net.Addr) io.ReadWriter) {
	var sockets [2]net.PacketConn

	if err := syscall.Mlockall(syscall.MCL_CURRENT); err != nil {
		log.Fatal(err)
	}
	for i := range sockets {
		sockets[i] = must(net.FilePacketConn(os.NewFile(uintptr(firstNetwork+i), "network")))
	}

	ended := make(chan int64)
	for i := range sockets {
		go func(end int) {
			application := must(net.FileConn(os.NewFile(uintptr(firstApplication+end), "application")))
			session := open(end, sockets[end], sockets[1-end].LocalAddr())

			go func() { ended <- must(io.Copy(session, application)) }()
			ended <- must(io.Copy(application, session))
		}(i)
	}
	<-ended
}
