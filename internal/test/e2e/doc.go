// Package e2e tests the built programs from outside, as their users run them.
package e2e
