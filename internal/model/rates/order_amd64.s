//go:build !purego

#include "textflag.h"

// COUNT adds one to the ranks of those of eight keys that are above the key in Y8.
#define COUNT(keys, ranks) \
	VPCMPGTD Y8, keys, Y9 \
	VPSUBD   Y9, ranks, ranks

// func rankAVX2(keys, ranks *[128]int32, n int)
TEXT ·rankAVX2(SB), NOSPLIT, $0-24
	MOVQ keys+0(FP), SI
	MOVQ ranks+8(FP), DI
	MOVQ n+16(FP), DX
	XORQ AX, AX

thirtyTwoKeys:
	VMOVDQU (SI)(AX*4), Y0
	VMOVDQU 32(SI)(AX*4), Y1
	VMOVDQU 64(SI)(AX*4), Y2
	VMOVDQU 96(SI)(AX*4), Y3
	VPXOR   Y4, Y4, Y4
	VPXOR   Y5, Y5, Y5
	VPXOR   Y6, Y6, Y6
	VPXOR   Y7, Y7, Y7
	MOVQ    DX, CX

againstOne:
	VPBROADCASTD -4(SI)(CX*4), Y8
	COUNT(Y0, Y4)
	COUNT(Y1, Y5)
	COUNT(Y2, Y6)
	COUNT(Y3, Y7)
	DECQ CX
	JG   againstOne

	VMOVDQU Y4, (DI)(AX*4)
	VMOVDQU Y5, 32(DI)(AX*4)
	VMOVDQU Y6, 64(DI)(AX*4)
	VMOVDQU Y7, 96(DI)(AX*4)
	ADDQ    $32, AX
	CMPQ    AX, DX
	JL      thirtyTwoKeys

	VZEROUPPER
	RET
