// A bundled-data stage: a 2-to-1 multiplexer of NAND gates, and a matched delay for its request.
// The data must have settled on y before done rises.
module bundled_data (a, b, sel, req, y, done);
  input a, b, sel, req;
  output y, done;
  wire sel_n, take_a, take_b;

  not  u_sel (sel_n, sel);
  nand u_a (take_a, a, sel_n);
  nand u_b (take_b, b, sel);
  nand u_y (y, take_a, take_b);

  buf  matched (done, req);
endmodule
