package symbolic

var K = [16]float64{12, 0.25, 0.02, 3, 0.5, 0.1, 0, 1}
