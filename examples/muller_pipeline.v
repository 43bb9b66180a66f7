// A Muller pipeline of three stages. Each stage copies its predecessor once its successor differs.
//   symtime eval examples/muller_pipeline.v --init "c1=0 c2=0 c3=0" --stimulus "req+@0 req-@60 ack+@120"
module muller_pipeline (req, ack, c1, c3);
  input req, ack;
  output c1, c3;
  wire c2, n1, n2, n3;

  C2 c1_gate (.A(req), .B(n1), .Q(c1));
  C2 c2_gate (.A(c1), .B(n2), .Q(c2));
  C2 c3_gate (.A(c2), .B(n3), .Q(c3));
  not (n1, c2);
  not (n2, c3);
  not (n3, ack);
endmodule
