model ShuntedInductors "A voltage that is the small difference of two large currents, as that of a blocking diode is"
  Real i1(start = 0, fixed = true), i2(start = 0, fixed = true);
  Real u = 100*sin(314*time), v = 1e5*(i1 - i2);
  Integer strays(start = 0, fixed = true);
equation
  1e-4*der(i1) = u - v - 0.3*i1;
  1e-4*der(i2) = v - 0.3*i2;
  when abs(v - u/2) > 6e-4 then
    strays = pre(strays) + 1;
  end when;
  annotation(experiment(StopTime = 0.1));
end ShuntedInductors;
