package schemas

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func checkFloat(t *testing.T, x float64) {
	if size := math.Abs(x); size == 0 || size >= 1e-6 && size < 1e21 {
		if got, want := string(appendFloat(nil, x)), strconv.FormatFloat(x, 'f', -1, 64); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestNumbersAreSpelledAsByStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for exponent := -14; exponent < 56; exponent++ {
		for range 1000 {
			x := math.Ldexp(1+random.Float64(), exponent)
			scale := math.Pow10(random.IntN(18))
			fewDecimals := math.Round(x*scale) / scale
			fewBits := math.Float64frombits(math.Float64bits(x) &^ (1<<random.IntN(53) - 1))
			for _, x := range []float64{x, -x, fewBits, fewDecimals, math.Nextafter(fewDecimals, 0), math.Nextafter(fewDecimals, math.Inf(1))} {
				checkFloat(t, x)
			}
		}
	}
	for x, want := range map[float64]string{math.Inf(1): "null", math.NaN(): "null", 1e-7: "1e-07", 1e21: "1e+21"} {
		if got := string(appendFloat(nil, x)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzNumber(f *testing.F) {
	f.Add(52.215014)
	f.Fuzz(checkFloat)
}
