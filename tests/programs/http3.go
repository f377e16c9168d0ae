// SPDX-License-Identifier: GPL-2.0

// A server and a client of HTTP/3, with quic-go's defaults. The script "quic" runs them.
package main

import (
	"crypto/tls"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	"github.com/lucas-clemente/quic-go/http3"
)

var (
	folder   = flag.String("serve", "", "serve this folder's files, with its tls.crt and tls.key")
	clients  = flag.Int("clients", 1, "how many call at once")
	requests = flag.Int("requests", 1, "how many each makes")
	isNew    = flag.Bool("new", false, "make a connection, with a full handshake, for each request")
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func serve(address string) {
	certificate := must(tls.LoadX509KeyPair(filepath.Join(*folder, "tls.crt"), filepath.Join(*folder, "tls.key")))
	server := http3.Server{
		Handler:   http.FileServer(http.Dir(*folder)),
		TLSConfig: &tls.Config{Certificates: []tls.Certificate{certificate}},
	}
	socket := must(net.ListenPacket("udp4", address))

	log.Print("listening")
	log.Fatal(server.Serve(socket))
}

func fetch(transport http.RoundTripper, url string) {
	response := must(transport.RoundTrip(must(http.NewRequest(http.MethodGet, url, nil))))
	if response.StatusCode != http.StatusOK {
		log.Fatal(response.Status)
	}
	must(io.Copy(io.Discard, response.Body))
	response.Body.Close()
}

// Returns a line for each request.
func call(url string) string {
	transport := &http3.RoundTripper{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	var lines strings.Builder

	// As with h2load, the handshake of a connection that is kept alive is not timed.
	fetch(transport, url)
	for i := 0; i < *requests; i++ {
		if *isNew {
			transport.Close()
		}
		start := time.Now()
		fetch(transport, url)
		end := time.Now()
		fmt.Fprintf(&lines, "%.6f %.3f\n", float64(end.UnixMicro())/1e6, 1000*end.Sub(start).Seconds())
	}
	transport.Close()
	return lines.String()
}

func main() {
	flag.Parse()
	if *folder != "" {
		serve(flag.Arg(0))
	}

	results := make(chan string)
	for i := 0; i < *clients; i++ {
		go func() { results <- call(flag.Arg(0)) }()
	}
	for i := 0; i < *clients; i++ {
		fmt.Print(<-results)
	}
}
