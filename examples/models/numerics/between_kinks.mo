model BetweenKinks "Two pulses that are zero at the kinks on either side"
  Real x, byState, byTime;
equation
  der(x) = 1;
  der(byState) = 100*max(0, 1 - 1e4*(x - 30)^2);
  der(byTime) = 1e6*max(0, time - 70)*max(0, 70.01 - time);
  annotation(experiment(StopTime = 100));
end BetweenKinks;
