module stored (input a, b, \d[0] , output q);
  wire n;
  nor g1 (n, a, b);
  HOLD g2 (.SN(n), .R(\d[0] ), .Q(q));
endmodule
