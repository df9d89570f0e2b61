model MixedSubscript "A subscript that moves from a state to an element that an equation gives"
  Real u[2](start = {0, 1});
equation
  u[1] = 2*time;
  der(u[2]) = u[if time > 0.5 then 1 else 2];
end MixedSubscript;
