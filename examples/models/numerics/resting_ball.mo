model RestingBall "A ball that stops flying by relations on the surface that its `when` watches"
  Real h(start = 1), v;
  Boolean flying(start = true);
equation
  der(h) = v;
  der(v) = if flying then -9.81 else 0;
  flying = not (h <= 0 and v <= 0);
  when h < 0 then
    reinit(v, -0.7*pre(v));
  end when;
  annotation(experiment(StopTime = 3));
end RestingBall;
