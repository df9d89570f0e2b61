model InhibitedUptake "Haldane's kinetics, with a pole just below zero"
  Real S(start = 10), P;
equation
  der(P) = S/(1e-7 + S + S^2/100);
  der(S) = -der(P);
  annotation(experiment(StopTime = 30));
end InhibitedUptake;
