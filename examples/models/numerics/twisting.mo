model Twisting "Levant's twisting controller, which reaches the origin in a finite time"
  Real x(start = 1), v;
equation
  der(x) = v;
  der(v) = -3*sign(x) - sign(v);
  annotation(experiment(StopTime = 10));
end Twisting;
