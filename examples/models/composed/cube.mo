model Cube "An array of three dimensions, whose loops stay loops"
  parameter Integer n = 20;
  Real x[2, n, 3](each start = 1);
  Real slab = sum(x[1, 1:2, :]);
equation
  for i in 1:2, j in 1:n, k in 1:3 loop
    der(x[i, j, k]) = -(i + j + 2*k)/10*x[i, j, k];
  end for;
end Cube;
