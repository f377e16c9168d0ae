// SPDX-License-Identifier: GPL-2.0

// Both ends of one QUIC connection, with quic-go's defaults. Messages stay in order, on one stream.
package main

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"math/big"
	"net"
	"os"
	"time"

	quic "github.com/lucas-clemente/quic-go"
)

var protocols = []string{"relay"}

// The virtual clock leaps while the other relays are read from the host.
var patient = &quic.Config{HandshakeIdleTimeout: time.Hour, MaxIdleTimeout: time.Hour}

func selfSigned() tls.Certificate {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))

	return tls.Certificate{Certificate: [][]byte{certificate}, PrivateKey: key}
}

func accept(socket net.PacketConn) quic.Stream {
	config := &tls.Config{Certificates: []tls.Certificate{selfSigned()}, NextProtos: protocols}
	connection := must(must(quic.Listen(socket, config, patient)).Accept(context.Background()))
	stream := must(connection.AcceptStream(context.Background()))

	must(stream.Read(make([]byte, 1)))
	return stream
}

func dial(socket net.PacketConn, peer net.Addr) quic.Stream {
	config := &tls.Config{InsecureSkipVerify: true, NextProtos: protocols}
	stream := must(must(quic.Dial(socket, peer, "relay", config, patient)).OpenStream())

	// The peer learns of a stream from its first byte.
	must(stream.Write(make([]byte, 1)))
	return stream
}

func main() {
	// Small messages need no large buffer.
	os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true")

	relay(func(end int, socket net.PacketConn, peer net.Addr) io.ReadWriter {
		if end == 0 {
			return dial(socket, peer)
		}
		return accept(socket)
	})
}
