module states (input a, b, output s, c);
  TABLE t (a, b, p);
  SET l (.A(a), .B(b), .Q(q));
  HA_X1 h (.A(p), .B(q), .S(s), .CO(c));
endmodule
