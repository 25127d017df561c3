//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define LOAD(row, left, right) \
	MOVQ    (24*row)(DI), DX \
	VMOVUPD (DX)(CX*8), left \
	VMOVUPD 32(DX)(CX*8), right

#define STORE(row, left, right) \
	MOVQ    (24*row)(DI), DX \
	VMOVUPD left, (DX)(CX*8) \
	VMOVUPD right, 32(DX)(CX*8)

// SHORTEN takes for a strip of one row the way over a stop, whose own strip is in Y8 and Y9, where that is shorter.
#define SHORTEN(toStops, left, right) \
	VBROADCASTSD (toStops)(AX*8), Y10 \
	VADDPD       Y8, Y10, Y11         \
	VADDPD       Y9, Y10, Y12         \
	VMINPD       left, Y11, left      \
	VMINPD       right, Y12, right

// func relaxAVX2(rows *[4][]float64, toStops *[4]*stopPaths, stops int, onward []float64)
TEXT ·relaxAVX2(SB), NOSPLIT, $0-48
	MOVQ rows+0(FP), DI
	MOVQ toStops+8(FP), SI
	MOVQ 0(SI), R10
	MOVQ 8(SI), R11
	MOVQ 16(SI), R12
	MOVQ 24(SI), R13
	MOVQ stops+16(FP), SI
	MOVQ onward_base+24(FP), R8
	XORQ CX, CX

nextStrip:
	LOAD(0, Y0, Y1)
	LOAD(1, Y2, Y3)
	LOAD(2, Y4, Y5)
	LOAD(3, Y6, Y7)
	MOVQ R8, BX
	XORQ AX, AX

nextStop:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	SHORTEN(R10, Y0, Y1)
	SHORTEN(R11, Y2, Y3)
	SHORTEN(R12, Y4, Y5)
	SHORTEN(R13, Y6, Y7)
	ADDQ    $(8*const_strip), BX
	INCQ    AX
	CMPQ    AX, SI
	JL      nextStop

	STORE(0, Y0, Y1)
	STORE(1, Y2, Y3)
	STORE(2, Y4, Y5)
	STORE(3, Y6, Y7)
	ADDQ $(8*const_strip*const_stopsPerRound), R8
	ADDQ $const_strip, CX
	CMPQ CX, 8(DI)
	JL   nextStrip

	VZEROUPPER
	RET
