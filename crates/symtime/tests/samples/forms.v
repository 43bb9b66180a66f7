// Many forms of structural Verilog, as Icarus reads them too.
`timescale 1ns/1ps
`define WIDTH 4
`ifdef NEVER
  this is never read
`elsif WIDTH
module swap ({high, low}, .out({x, y}), unused);
  input high, low, unused;
  output x, y;
  assign {x, y} = {low, high};
endmodule
`else
  nor is this
`endif

(* keep = "a; b" *)
module forms #(parameter N = `WIDTH) (input [N-1:0] a, input wire [0:1] b, input s, output [23:0] y);
  wire [1:0] \p.q ;
  wire \a[1] = ~s; /* a scalar, beside the bit a[1] */
  supply1 one;
  swap u (a[3:2], \p.q , );
  assign y[0] = \p.q [0] & \a[1]	, y[1] = a[1];
  assign #(1, 2) y[2] = s ? a[0] : b[0];
  assign {y[4:3], y[5]} = {b ^ a[1+:2], ^a};
  assign y[9:6] = ~b;
  assign y[10] = a == 4'hA || !b && s;
  assign y[13:11] = {3{s}} ~^ 3'b1_01;
  assign y[14] = a[0] | a[1] & a[2] ^ a[3];
  nand #1 (implicit, a[0], one, s);
  buf (strong0, strong1) (y[15], y[16], implicit);
  xor pair[1:0] (y[18:17], b, s);
  nor g1 (y[19], a[0] & s, 1'b0), g2 (y[20], b[1], b[1]);
  assign y[23:21] = {~&a[3-:2], 2'd2};
  specify
    specparam t = 1;
  endspecify
endmodule
