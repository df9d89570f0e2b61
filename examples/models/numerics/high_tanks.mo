model HighTanks "One hose for two leaking tanks, whose levels are far from zero"
  Real a(start = 1e6 + 1), b(start = 1e6 + 1);
  Boolean first(start = true);
equation
  der(a) = if first then 0.5 else -1;
  der(b) = if first then -1 else 0.5;
  when a < 1e6 then
    first = true;
  elsewhen b < 1e6 then
    first = false;
  end when;
  annotation(experiment(StopTime = 6));
end HighTanks;
