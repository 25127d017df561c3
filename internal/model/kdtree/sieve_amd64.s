//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The predicates of VCMPPS. Both hold for a NaN.
#define NOT_BELOW $0x15
#define NOT_ABOVE $0x1a

// GAP sets Y2 to the differences in the next coordinate. SI walks the query, and DI the rows.
#define GAP \
	VBROADCASTSS (SI), Y2     \
	VSUBPS       (DI), Y2, Y2 \
	ADDQ         $4, SI       \
	ADDQ         $32, DI

// REQUIRE clears in Y0 the items whose end of an interval fails against one of the query's.
#define REQUIRE(itemEnd, predicate, queryEnd) \
	VMOVUPS      (32*itemEnd)(DI), Y1    \
	VBROADCASTSS (4*queryEnd)(SI), Y2    \
	VCMPPS       predicate, Y2, Y1, Y1   \
	VANDPS       Y1, Y0, Y0

// func siftAVX2(s *sieve, lastBlock *row, end int) (count, left int)
TEXT ·siftAVX2(SB), NOSPLIT, $0-40
	MOVQ s+0(FP), R8
	MOVQ lastBlock+8(FP), BX     // the block to test
	MOVQ sieve_blockRows(R8), R9
	SHLQ $5, R9                  // the bytes of a block
	MOVQ end+16(FP), CX
	DECQ CX
	MOVQ CX, R10
	ANDQ $-8, R10                // the index of the block's first item
	ANDQ $7, CX
	MOVQ $2, R11
	SHLQ CX, R11
	DECQ R11                     // a bit for each item that the block has
	LEAQ ·setBits(SB), R12
	XORQ AX, AX                  // the count

	VBROADCASTSS sieve_farthest(R8), Y7
	VBROADCASTSS sieve_within(R8), Y8
	VBROADCASTSS sieve_perReach(R8), Y9
	VBROADCASTSS sieve_perTick(R8), Y10
	VBROADCASTSS sieve_since(R8), Y11
	VMOVSS       sieve_stop(R8), X12
	VPCMPEQD     Y13, Y13, Y13
	VPSRLD       $1, Y13, Y13             // all bits but the sign

nextBlock:
	MOVQ   sieve_at(R8), SI
	LEAQ   (32*const_coordinateRows)(BX), DI
	MOVQ   sieve_first(R8), DX
	VXORPS Y0, Y0, Y0
	CMPB   sieve_widest(R8), $0
	JNE    widestGap
	CMPQ   DX, $3
	JNE    firstPart

	// Three coordinates, as a position has, need no loop.
	VBROADCASTSS (SI), Y0
	VBROADCASTSS 4(SI), Y1
	VBROADCASTSS 8(SI), Y2
	VSUBPS       (DI), Y0, Y0
	VSUBPS       32(DI), Y1, Y1
	VSUBPS       64(DI), Y2, Y2
	VMULPS       Y0, Y0, Y0
	VFMADD231PS  Y1, Y1, Y0
	VFMADD231PS  Y2, Y2, Y0
	ADDQ         $12, SI
	ADDQ         $96, DI
	JMP          endOfFirstPart

firstPart:
	GAP
	VFMADD231PS Y2, Y2, Y0
	DECQ        DX
	JG          firstPart

endOfFirstPart:
	VSQRTPS     Y0, Y0
	MOVQ        sieve_second(R8), DX
	TESTQ       DX, DX
	JZ          compare
	VXORPS      Y1, Y1, Y1

secondPart:
	GAP
	VFMADD231PS Y2, Y2, Y1
	DECQ        DX
	JG          secondPart
	VSQRTPS     Y1, Y1
	VADDPS      Y1, Y0, Y0
	JMP         compare

widestGap:
	GAP
	VANDPS Y13, Y2, Y2
	VMAXPS Y2, Y0, Y0
	DECQ   DX
	JG     widestGap

compare: // Y0 has the distances, and then which items pass.
	VMOVUPS      (32*const_timeRow)(BX), Y3
	VMOVAPS      Y8, Y1
	VFMADD231PS  (32*const_reachRow)(BX), Y9, Y1
	VFNMADD231PS Y3, Y10, Y1
	VMINPS       Y7, Y1, Y1 // of a NaN and Y7, it is Y7
	VCMPPS       NOT_ABOVE, Y1, Y0, Y0
	VCMPPS       NOT_BELOW, Y11, Y3, Y1
	VANDPS       Y1, Y0, Y0
	MOVQ         sieve_axes(R8), DX
	TESTQ        DX, DX
	JZ           collect

nextAxis:
	REQUIRE(const_WantsHigh, NOT_BELOW, const_HasLow)
	REQUIRE(const_WantsLow, NOT_ABOVE, const_HasHigh)
	REQUIRE(const_HasHigh, NOT_BELOW, const_WantsLow)
	REQUIRE(const_HasLow, NOT_ABOVE, const_WantsHigh)
	ADDQ $(4*const_EndsPerAxis), SI
	ADDQ $(32*const_EndsPerAxis), DI
	DECQ DX
	JG   nextAxis

collect: // Eight indexes are written, and only as many are counted as have passed.
	VMOVMSKPS    Y0, DX
	ANDQ         R11, DX
	VMOVQ        R10, X1
	VPBROADCASTW X1, X1
	VPMOVZXBW    (R12)(DX*8), X2
	VPADDW       X1, X2, X2
	VMOVDQU      X2, sieve_passed(R8)(AX*2)
	POPCNTQ      DX, DX
	ADDQ         DX, AX

	VUCOMISS X3, X12 // is the stop above the block's first time?
	JHI      stopped
	CMPQ     AX, sieve_enough(R8)
	JGE      done
	MOVQ     $0xff, R11
	SUBQ     R9, BX
	SUBQ     $8, R10
	JGE      nextBlock

stopped:
	XORQ R10, R10

done:
	VZEROUPPER
	MOVQ AX, count+24(FP)
	MOVQ R10, left+32(FP)
	RET
