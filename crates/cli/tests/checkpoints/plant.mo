// The model of `format1.ckpt`. That file stays as it is, and every release must restore it.
model plant
  import math;
  parameter Real k = 1;
  input Real u;
  Real x, y(start = 1), z(start = 1);
  discrete Real noise;
  Boolean on(start = true);
  Integer switches;
equation
  z^3 + z = 2 + x;
  der(x) = (if on then 2 else 0) - k*x*z + noise;
  der(y) = x + u - y;
  when x > 0.8 then
    on = false;
  elsewhen x < 0.3 then
    on = true;
  end when;
  when on then
    switches = pre(switches) + 1;
  end when;
  when sample(0.1, 0.2) then
    noise = uniform(-0.1, 0.1);
  end when;
end plant;
