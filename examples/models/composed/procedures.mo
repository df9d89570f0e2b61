model Procedures "Functions and loops whose rounds are known only during the run"
  record Division
    Integer quotient;
    Real rest;
  end Division;

  function divide "By repeated subtraction"
    input Real x, by;
    output Division d(quotient = 0, rest = x);
  algorithm
    while d.rest >= by loop
      d := Division(d.quotient + 1, d.rest - by);
    end while;
  end divide;

  function fibonacci
    input Integer n;
    output Integer f = if n < 2 then n else fibonacci(n - 1) + fibonacci(n - 2);
  end fibonacci;

  function squares
    input Integer n;
    output Integer total = 0;
  algorithm
    total := sum(k*k for k in 1:n);
  end squares;

  function step
    input Real x;
    output Real y = if x > 0.25 then 1 else 0;
    annotation(GenerateEvents = true);
  end step;

  Integer n(start = 0, fixed = true), f = fibonacci(n), s = squares(n), halvings;
  discrete Real pair[2](start = {1, 2}, each fixed = true);
  Division d(quotient(fixed = true), rest(fixed = true));
  Real area(start = 0, fixed = true);
  Boolean isOn = step(time) > 0.5;
protected
  Integer left;
equation
  der(area) = step(time);
  when sample(0.05, 0.1) then
    n = pre(n) + 1;
    d = divide(10*time, 2);
  end when;
algorithm
  halvings := 0;
  left := f;
  while left > 1 loop
    left := div(left, 2);
    halvings := halvings + 1;
  end while;
algorithm
  when time > 0.5 then
    pair := {pair[2], pair[1]};
  end when;
end Procedures;
