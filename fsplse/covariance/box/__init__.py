"""The fast covariance on a box, by Fourier transforms and the method of images."""
