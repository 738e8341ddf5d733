// Speed times trackerd against its peers on OpenBLAS, all in one run, and prints
// Markdown tables. From the repository's root:
//
//	go run -C bench ./speed -plot ../docs/speed.png
//
// It needs gcc, libopenblas-dev and liblapacke-dev.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime/pprof"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/bench/internal/peers"
	"github.com/trackerd/trackerd/bench/internal/report"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

const allParts = "dense,lowrank,threads,scaling"

type options struct {
	parts, fields    []string
	channels, rounds int
	plot, profile    string
	peak             float64
}

func main() {
	log.SetFlags(0)
	var o options
	parts := flag.String("only", allParts, "the parts to run")
	fields := flag.String("field", "complex,real", "the kinds of number to run")
	kernel := flag.String("kernel", "", "the OpenBLAS kernel (default: the best for this processor)")
	flag.IntVar(&o.channels, "n", 0, "run only this size of the dense part: 16, 64, 256 or 1024")
	flag.IntVar(&o.rounds, "rounds", 31, "timed rounds, of which the median is reported")
	flag.StringVar(&o.plot, "plot", "", "write a plot of the dense part to this PNG `file`")
	flag.StringVar(&o.profile, "cpuprofile", "", "write a CPU profile to this `file`")
	flag.Parse()
	o.parts, o.fields = choices(*parts, allParts), choices(*fields, "complex,real")
	if o.rounds < 1 || flag.NArg() > 0 || len(o.sizes()) == 0 || o.parts == nil || o.fields == nil {
		flag.Usage()
		os.Exit(2)
	}
	if err := peers.UseKernel(*kernel); err != nil {
		log.Fatal(err)
	}
	if err := run(o); err != nil {
		log.Fatal(err)
	}
}

// choices splits a list, or returns nil if it names something that is not allowed.
func choices(list, allowed string) []string {
	chosen := strings.Split(list, ",")
	for _, choice := range chosen {
		if !slices.Contains(strings.Split(allowed, ","), choice) {
			log.Printf("%q is not one of %s", choice, allowed)
			return nil
		}
	}
	return chosen
}

func run(o options) error {
	if o.profile != "" {
		file, err := os.Create(o.profile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	o.peak = peers.Peak()
	fmt.Printf("%s; trackerd on %s\nMeasured multiply-add peak of one core: %.1f GFLOP/s\n", peers.Machine(), simd.Name(), o.peak/1e9)
	var panels []report.Panel
	for _, field := range o.fields {
		if field == "complex" {
			panels = append(panels, runField[complex128](o, field)...)
		} else {
			panels = append(panels, runField[float64](o, field)...)
		}
	}
	if o.plot == "" || len(panels) == 0 {
		return nil
	}
	return report.Plot(o.plot, panels...)
}

func runField[T matrix.Scalar](o options, field string) (panels []report.Panel) {
	for _, part := range o.parts {
		switch part {
		case "dense":
			panels = append(panels, dense[T](o, field))
		case "lowrank":
			lowRank[T](o, field)
		case "threads":
			threads[T](o, field)
		case "scaling":
			scaling[T](o, field)
		}
	}
	return panels
}
