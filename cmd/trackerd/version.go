package main

import (
	"fmt"
	"runtime"

	"github.com/trackerd/trackerd/internal/version"
)

func init() { register("version", "Print the version.", &versionCommand{}) }

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Println(versionLine())
	return err
}

func versionLine() string {
	return fmt.Sprintf("trackerd %s (%s, %s/%s)", version.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
