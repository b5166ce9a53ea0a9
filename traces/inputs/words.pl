# Indexes each word by the lines it is on, and prints the commonest.
my %lines;
while (<>) { push @{ $lines{ lc $_ } }, $. for /[A-Za-z]{3,}/g }
my @top = sort { @{ $lines{$b} } <=> @{ $lines{$a} } || $a cmp $b } keys %lines;
print "$_: ", join(",", @{ $lines{$_} }), "\n" for @top[0 .. 49];
