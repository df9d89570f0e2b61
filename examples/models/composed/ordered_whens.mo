model OrderedWhens "Statements that read and assign variables on both sides of a `when`"
  Real x(start = 0, fixed = true);
  Real early, late, caught(start = 0, fixed = true), stamp;
  Integer n(start = 0, fixed = true), between, first(start = 0, fixed = true);
  Boolean isPulse;
  Integer pulses(start = 0, fixed = true);
equation
  der(x) = 1;
  when isPulse then
    pulses = pre(pulses) + 1;
  end when;
algorithm
  early := 2*x;
  isPulse := false;
  when x > 0.25 then
    caught := early;
    stamp := time;
    n := n + 1;
    isPulse := true;
  elsewhen initial() then
    first := 7;
  end when;
  between := n;
  early := 3*x;
  when sample(0.5, 0.375) then
    n := 10*between + 2;
    isPulse := true;
    reinit(x, x + 1);
  end when;
  late := early + caught;
end OrderedWhens;
